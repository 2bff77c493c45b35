import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("calculations", "0001_initial"),
        ("casework", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Comparator",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200, unique=True, verbose_name="name")),
                ("country", models.CharField(max_length=100, verbose_name="country")),
                ("source", models.CharField(max_length=500, verbose_name="source")),
                (
                    "normative_pct",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=4,
                        null=True,
                        verbose_name="approved level, %",
                    ),
                ),
                ("reported_pct", models.JSONField(default=dict)),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Approval",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("first_year", models.PositiveSmallIntegerField()),
                ("last_year", models.PositiveSmallIntegerField()),
                ("total_pct", models.DecimalField(decimal_places=2, max_digits=4)),
                ("by_level_pct", models.JSONField()),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("trend", "The company's own trend"),
                            ("benchmark", "A benchmark trend"),
                            ("study", "An engineering study"),
                            ("adjustment", "An adjustment on request"),
                            ("direct", "Set by ERO, with reasons"),
                        ],
                        max_length=20,
                    ),
                ),
                ("keeps_saving", models.BooleanField()),
                (
                    "calculation",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="calculations.calculation",
                    ),
                ),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="casework.entry"
                    ),
                ),
                (
                    "organisation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        append_only("losses_approval"),
    ]
