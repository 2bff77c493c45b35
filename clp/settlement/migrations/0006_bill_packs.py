import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only, stored_as_is


def packing(bills: str) -> str:
    """The layout is `models.packs.PACKED_BILL`."""
    return f"""
    INSERT INTO settlement_billpack (batch_id, number, first_day, last_day, bills)
    SELECT batch_id, point_id / 50000, min(first_day), max(last_day), string_agg(
        int4send(point_id::int) || boolsend(cancelled)
        || int4send(first_day - DATE '1970-01-01') || int4send(last_day - DATE '1969-12-31')
        || int2send(kind) || float8send(kwh)
        || float8send(coalesce(night_kwh, 'NaN')) || float8send(coalesce(export_kwh, 'NaN')),
        '' ORDER BY id)
    FROM {bills} GROUP BY 1, 2 ORDER BY min(id);

    INSERT INTO settlement_billingperiod (batch_id, first_day, last_day)
    SELECT DISTINCT batch_id, first_day, last_day FROM {bills};
    """


def batch_field() -> models.ForeignKey:
    return models.ForeignKey(
        db_constraint=False,
        on_delete=django.db.models.deletion.DO_NOTHING,
        related_name="+",
        to="settlement.batch",
    )


def id_field() -> models.BigAutoField:
    return models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")


class Migration(migrations.Migration):
    dependencies = [("settlement", "0005_issued_documents")]

    operations = [
        migrations.CreateModel(
            name="BillingPeriod",
            fields=[
                ("id", id_field()),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("batch", batch_field()),
            ],
        ),
        migrations.CreateModel(
            name="BillPack",
            fields=[
                ("id", id_field()),
                (
                    "number",
                    models.IntegerField(
                        db_index=True, help_text="The points' ids, divided by POINTS_A_PACK."
                    ),
                ),
                ("first_day", models.DateField()),
                ("last_day", models.DateField()),
                ("bills", models.BinaryField()),
                ("batch", batch_field()),
            ],
        ),
        stored_as_is("settlement_billpack", "bills"),
        append_only("settlement_billpack"),
        append_only("settlement_billingperiod"),
        migrations.RunSQL(
            [
                packing("settlement_bill"),
                "CREATE FUNCTION pack_bills() RETURNS trigger LANGUAGE plpgsql "
                f"AS $$ BEGIN {packing('new_bills')} RETURN NULL; END $$",
                "CREATE TRIGGER packed AFTER INSERT ON settlement_bill REFERENCING NEW TABLE AS new_bills "
                "FOR EACH STATEMENT EXECUTE FUNCTION pack_bills()",
            ],
            "DROP FUNCTION pack_bills CASCADE",
        ),
    ]
