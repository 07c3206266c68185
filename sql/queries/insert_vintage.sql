-- A file that was renamed or saved again shares the rows of the vintage that first had them.
INSERT INTO vintage (id, table_name, source, sha256, content_hash, content, column_names, stored_at_utc)
SELECT
    next.id,
    $table_name,
    $source,
    $sha256,
    $content_hash,
    coalesce((SELECT min(content) FROM vintage WHERE content_hash = $content_hash), next.id),
    $column_names,
    $stored_at_utc
FROM (SELECT coalesce(max(id), 0) + 1 AS id FROM vintage) AS next
RETURNING id, content;
