"""deploy/nginx.conf, on loopback and in front of a given site."""

import subprocess

from scripts.drills.rig import ROOT


def nginx_command(folder, port, site_url):
    """Write a certificate and the configuration into the folder."""
    certificate = ["-keyout", "privkey.pem", "-out", "fullchain.pem", "-subj", "/CN=test"]
    certificate += ["-addext", "subjectAltName=IP:127.0.0.1"]
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *certificate]
    subprocess.run(request, cwd=folder, check=True, capture_output=True)
    site = (ROOT / "deploy/nginx.conf").read_text()
    for theirs, ours in {
        "listen 80": f"listen unix:{folder}/http",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/ngarkesa": str(folder),
        "http://127.0.0.1:8000": site_url,
    }.items():
        site = site.replace(theirs, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/nginx-{kind};" for kind in kinds)
    main = f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{main} http {{ access_log off; {paths}\n{site} }}")
    return ["nginx", "-e", "stderr", "-c", folder / "nginx.conf"]
