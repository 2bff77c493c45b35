from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("consumers", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="approval",
            name="why_passed",
            field=models.TextField(blank=True, db_default="", default=""),
        ),
    ]
