import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only, stored_as_is


class Migration(migrations.Migration):
    dependencies = [
        ("profiles", "0003_seals"),
    ]

    operations = [
        migrations.CreateModel(
            name="PublicProfile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("data", models.BinaryField()),
                ("differing_values", models.IntegerField()),
                ("shows_anything", models.BooleanField()),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="public",
                        to="profiles.published",
                    ),
                ),
            ],
        ),
        stored_as_is("profiles_publicprofile", "data"),
        append_only("profiles_publicprofile"),
    ]
