import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only


class Migration(migrations.Migration):
    dependencies = [
        ("metering", "0001_initial"),
        ("register", "0002_a_points_life"),
    ]

    operations = [
        migrations.CreateModel(
            name="AcceptedDay",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_minute", models.IntegerField()),
                ("micro_kwh", models.BigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Hold",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_minute", models.IntegerField()),
                ("end_minute", models.IntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Touch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start_minute", models.IntegerField()),
                ("end_minute", models.IntegerField()),
                (
                    "point_ids",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "point",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="register.point",
                    ),
                ),
                ("until_minute", models.IntegerField()),
            ],
        ),
        migrations.AddField(
            model_name="block",
            name="replaces",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="metering.revision",
            ),
        ),
        migrations.AddField(
            model_name="finding",
            name="ended_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="metering.revision",
            ),
        ),
        migrations.AddField(
            model_name="finding",
            name="kwh",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="finding",
            name="last_upload",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.upload"
            ),
        ),
        migrations.AddField(
            model_name="finding",
            name="revision",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="metering.revision",
            ),
        ),
        migrations.AddField(
            model_name="revision",
            name="factor",
            field=models.FloatField(null=True),
        ),
        migrations.AddField(
            model_name="upload",
            name="confirmed",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="register_version",
            field=models.IntegerField(null=True),
        ),
        migrations.AlterField(
            model_name="finding",
            name="upload",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="findings",
                to="metering.upload",
            ),
        ),
        migrations.AlterField(
            model_name="revision",
            name="kind",
            field=models.CharField(
                choices=[
                    ("upload", "Upload"),
                    ("edit", "Edit"),
                    ("exclusion", "Exclusion"),
                    ("withdrawal", "Withdrawal"),
                    ("hold", "Hold"),
                    ("acceptance", "Acceptance"),
                    ("check", "Check of stored readings"),
                ],
                max_length=10,
            ),
        ),
        migrations.AddIndex(
            model_name="block",
            index=models.Index(
                condition=models.Q(("replaces__isnull", False)),
                fields=["replaces", "point", "channel", "month"],
                name="block_replacement",
            ),
        ),
        migrations.AddField(
            model_name="acceptedday",
            name="point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="register.point"
            ),
        ),
        migrations.AddField(
            model_name="acceptedday",
            name="revision",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="accepted_days",
                to="metering.revision",
            ),
        ),
        migrations.AddField(
            model_name="hold",
            name="point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="register.point"
            ),
        ),
        migrations.AddField(
            model_name="hold",
            name="revision",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="holds", to="metering.revision"
            ),
        ),
        migrations.AddField(
            model_name="touch",
            name="revision",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="touches", to="metering.revision"
            ),
        ),
        migrations.CreateModel(
            name="HoldEnd",
            fields=[
                (
                    "hold",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="end",
                        serialize=False,
                        to="metering.hold",
                    ),
                ),
                (
                    "revision",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.revision"
                    ),
                ),
            ],
        ),
        append_only("metering_touch"),
        append_only("metering_hold"),
        append_only("metering_holdend"),
        append_only("metering_acceptedday"),
    ]
