SELECT id
FROM vintage
WHERE table_name = $table_name AND source = $source AND sha256 = $sha256 AND content_hash = $content_hash;
