FROM python:3.11-slim-trixie AS build
RUN python -m venv /opt/ngarkesa
COPY . /source
RUN /opt/ngarkesa/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[s3]"

FROM python:3.11-slim-trixie
# The client is for backups.
RUN apt-get update \
 && apt-get install -y --no-install-recommends postgresql-client \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --no-create-home --home-dir /tmp ngarkesa \
 && install -d -o ngarkesa -g ngarkesa -m 700 /data /data/inbox /backups
COPY --from=build /opt/ngarkesa /opt/ngarkesa
ENV PATH=/opt/ngarkesa/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NGARKESA_HOME=/data \
    NGARKESA_STATIC_ROOT=/opt/static
RUN NGARKESA_SECRET_KEY=unused NGARKESA_HOME=/tmp/build ngarkesa service static && rm -rf /tmp/build
USER 10001:10001
WORKDIR /data
EXPOSE 8000
CMD ["ngarkesa", "service", "web", "--bind", "0.0.0.0:8000"]
