from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("settlement", "0004_disputes_and_voltages"),
    ]

    operations = [
        migrations.CreateModel(
            name="IssuedDocument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("identifier", models.CharField(max_length=100)),
                ("revision", models.PositiveSmallIntegerField()),
                ("sha256", models.CharField(max_length=64)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("identifier", "revision"), name="one_document_a_revision")
                ],
            },
        ),
    ]
