import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only


class Migration(migrations.Migration):
    dependencies = [
        ("profiles", "0001_initial"),
        ("sampling", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Renaming",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("places", models.JSONField()),
                ("hash_before", models.CharField(max_length=64)),
                ("hash_after", models.CharField(max_length=64)),
                (
                    "frame",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="renamings",
                        to="profiles.frame",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        append_only("sampling_renaming"),
    ]
