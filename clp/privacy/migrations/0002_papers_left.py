from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("casework", "0003_disclosures"),
        ("privacy", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="erasure",
            name="papers_left",
            field=models.ManyToManyField(related_name="erasures", to="casework.document"),
        ),
    ]
