from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("revenue", "0003_links_to_cases")]

    operations = [
        migrations.AddField("revision", "automatic_values", models.JSONField(db_default={}, default=dict))
    ]
