import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only


class Migration(migrations.Migration):
    dependencies = [
        ("settlement", "0002_statements_and_bill_kinds"),
    ]

    operations = [
        migrations.AlterField(
            model_name="batch",
            name="kind",
            field=models.CharField(
                choices=[
                    ("bills", "Bills"),
                    ("contracts", "Contracts and switches"),
                    ("memberships", "BRP membership"),
                    ("prices", "Prices"),
                ],
                max_length=20,
            ),
        ),
        migrations.CreateModel(
            name="Price",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_day", models.DateField()),
                ("cancelled", models.BooleanField(default=False)),
                ("start", models.DateTimeField()),
                ("eur_per_mwh", models.DecimalField(decimal_places=4, max_digits=12)),
                (
                    "batch",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="settlement.batch",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["first_day"], name="price_day")],
            },
        ),
        append_only("settlement_price"),
    ]
