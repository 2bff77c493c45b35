"""Indexes that keep a day's import and reading as quick after years as on the first day."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("metering", "0003_earlier_readings")]
    operations = [
        migrations.RemoveIndex(
            model_name="block",
            name="block_month",
        ),
        migrations.AddField(
            model_name="touch",
            name="is_whole",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddIndex(
            model_name="block",
            index=models.Index(
                fields=["month", "channel", "point", "end_minute", "start_minute"], name="block_period"
            ),
        ),
        migrations.AddIndex(
            model_name="finding",
            index=models.Index(condition=models.Q(("ended_by", None)), fields=["end"], name="finding_end"),
        ),
        migrations.AddIndex(
            model_name="touch",
            index=models.Index(fields=["end_minute"], name="touch_end"),
        ),
    ]
