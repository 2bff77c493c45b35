import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import clp.settlement.models.inputs
from portal.db import append_only, stored_as_is


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_user_moved_at"),
        ("register", "0002_a_points_life"),
        ("settlement", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="RunShapes",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "groups",
                    models.JSONField(help_text="The code of each row of the weights. One more row is flat."),
                ),
                ("withheld", models.JSONField(help_text="The groups whose profile is not public.")),
                ("packed", models.BinaryField(help_text="weights [row, hour] and is_night [hour].")),
            ],
        ),
        migrations.CreateModel(
            name="StatementPart",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("lines", models.BinaryField()),
                ("meter_hours", models.BinaryField()),
            ],
        ),
        migrations.AddField(
            model_name="bill",
            name="export_kwh",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="bill",
            name="kind",
            field=models.SmallIntegerField(
                choices=[
                    (0, "Actual bill"),
                    (1, "Estimated bill"),
                    (2, "Adjustment of a bill"),
                    (3, "Energy billed back"),
                ],
                db_default=0,
            ),
        ),
        migrations.AddField(
            model_name="runday",
            name="export_kwh",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.BigIntegerField(),
                help_text="What the system load does not hold.",
                null=True,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="runday",
            name="recovery_kwh",
            field=models.FloatField(
                help_text="The part of the suppliers' load that was billed back.", null=True
            ),
        ),
        migrations.AddField(
            model_name="settings",
            name="adds_generators",
            field=models.BooleanField(
                default=False,
                help_text="Leave this off if the generation in your system load already holds the points that only export.",
                verbose_name="add the export of generators to the system load",
            ),
        ),
        migrations.AddField(
            model_name="settings",
            name="last_resort_supplier",
            field=models.ForeignKey(
                blank=True,
                help_text="Takes customers on the open market who have no contract. If empty, the default supplier does.",
                limit_choices_to={"kind": "supplier"},
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="accounts.organisation",
                verbose_name="supplier of last resort",
            ),
        ),
        migrations.AddField(
            model_name="settings",
            name="later_correction_months",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.PositiveSmallIntegerField(
                    validators=[
                        django.core.validators.MinValueValidator(1),
                        django.core.validators.MaxValueValidator(36),
                    ]
                ),
                blank=True,
                default=clp.settlement.models.inputs.usual_later_corrections,
                help_text="Separate them with commas.",
                size=None,
                verbose_name="months to the later corrections",
            ),
        ),
        migrations.AddField(
            model_name="supplierday",
            name="cause_kwh",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=django.contrib.postgres.fields.ArrayField(
                    base_field=models.BigIntegerField(), size=None
                ),
                help_text="[cause, hour], as in calc.causes.CAUSES.",
                null=True,
                size=None,
            ),
        ),
        migrations.AddField(
            model_name="supplierday",
            name="export_kwh",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.BigIntegerField(), null=True, size=None
            ),
        ),
        migrations.AddIndex(
            model_name="bill",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="bill_batch"),
        ),
        migrations.AddIndex(
            model_name="contract",
            index=django.contrib.postgres.indexes.BrinIndex(fields=["batch"], name="contract_batch"),
        ),
        migrations.AddField(
            model_name="runshapes",
            name="run",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="shapes", to="settlement.run"
            ),
        ),
        migrations.AddField(
            model_name="statementpart",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="statement_parts",
                to="settlement.run",
            ),
        ),
        migrations.AddConstraint(
            model_name="statementpart",
            constraint=models.UniqueConstraint(fields=("run", "number"), name="one_statement_part_a_range"),
        ),
        append_only("settlement_runshapes"),
        append_only("settlement_statementpart"),
        stored_as_is("settlement_statementpart", "lines"),
        stored_as_is("settlement_statementpart", "meter_hours"),
    ]
