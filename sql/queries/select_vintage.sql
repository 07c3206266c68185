SELECT source, sha256, content, column_names
FROM vintage
WHERE id = $id AND table_name = $table_name;
