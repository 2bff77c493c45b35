from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("casework", "0004_instruments")]

    operations = [migrations.AddField("entry", "new_snapshot", models.JSONField(null=True))]
