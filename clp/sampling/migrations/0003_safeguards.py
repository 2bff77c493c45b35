import django.db.models.deletion
from django.db import migrations, models

from portal.db import discardable


class Migration(migrations.Migration):
    dependencies = [
        ("profiles", "0002_safeguards"),
        ("sampling", "0002_renaming"),
    ]

    operations = [
        migrations.AddField(
            model_name="replacement",
            name="from_day",
            field=models.DateField(blank=True, null=True, verbose_name="replaced from"),
        ),
        migrations.AlterField(
            model_name="replacement",
            name="reason",
            field=models.CharField(
                choices=[
                    ("failed", "The meter failed"),
                    ("refused", "The customer refused"),
                    ("no-access", "A meter cannot be fitted or read there"),
                    ("closed", "The connection was closed"),
                    ("exports", "The customer has started to generate"),
                    ("other", "Another reason"),
                ],
                max_length=20,
                verbose_name="reason",
            ),
        ),
        migrations.CreateModel(
            name="Discard",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField()),
                (
                    "cycle",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="discards",
                        to="profiles.cycle",
                    ),
                ),
            ],
        ),
        discardable("sampling_plan"),
        discardable("sampling_pick"),
        discardable("sampling_repetition"),
        discardable("sampling_renaming"),
    ]
