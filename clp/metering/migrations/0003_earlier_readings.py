"""Fill the new tables and columns for what was stored before days were judged. No reading is held."""

from django.db import migrations

# All of a block counts as changed, unless its upload only repeated what was stored.
TOUCHES = """
INSERT INTO metering_touch (revision_id, start_minute, end_minute, point_ids)
SELECT v.id, b.start_minute, b.end_minute, array_agg(DISTINCT b.point_id)
FROM metering_revision AS v
JOIN metering_block AS b ON b.revision_id = coalesce(v.withdraws_id, v.id) AND b.channel = 0
LEFT JOIN metering_upload AS u ON u.id = v.upload_id
WHERE coalesce((u.counts ->> 'new')::bigint + (u.counts ->> 'changed')::bigint, 1) > 0
GROUP BY 1, 2, 3 ORDER BY 1
"""
FINDINGS = """
UPDATE metering_finding AS f SET last_upload_id = upload_id, (revision_id, ended_by_id) = (
    SELECT v.id, w.id FROM metering_revision AS v LEFT JOIN metering_revision AS w ON w.withdraws_id = v.id
    WHERE v.upload_id = f.upload_id
)
"""
# Which register placed them is not known, so such a file is read again when it comes again.
UPLOADS = """
UPDATE metering_upload SET register_version = 0
WHERE job_id IS NOT NULL AND (secondary OR EXISTS (SELECT FROM register_device))
"""
# Typed readings now count as reported.
REPORTING = """
INSERT INTO metering_reporting (point_id, end_minute, by_hand)
SELECT p.point_id, last.end_minute, last.by_hand FROM (SELECT DISTINCT point_id FROM metering_month) AS p
CROSS JOIN LATERAL (
    SELECT * FROM (
        SELECT b.end_minute, coalesce(u.by_hand, false) AS by_hand, b.is_edit, b.revision_id
        FROM metering_block AS b
        JOIN metering_revision AS v ON v.id = b.revision_id
        LEFT JOIN metering_upload AS u ON u.id = v.upload_id
        WHERE b.point_id = p.point_id AND v.kind IN ('upload', 'edit')
            AND v.id NOT IN (SELECT withdraws_id FROM metering_revision WHERE withdraws_id IS NOT NULL)
        UNION ALL SELECT 0, false, false, 0
    ) AS reported ORDER BY end_minute DESC, is_edit, revision_id DESC LIMIT 1
) AS last
ON CONFLICT (point_id) DO UPDATE SET end_minute = excluded.end_minute, by_hand = excluded.by_hand
"""


class Migration(migrations.Migration):
    dependencies = [("metering", "0002_holds_and_spells")]
    operations = [migrations.RunSQL([TOUCHES, FINDINGS, UPLOADS, REPORTING], migrations.RunSQL.noop)]
