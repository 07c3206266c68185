-- Reading never migrates a warehouse, and format 1 has no year_label.
SELECT source, sha256, content, column_names, year_label
FROM (FROM vintage UNION ALL BY NAME SELECT NULL::VARCHAR AS year_label WHERE false)
WHERE id = $id AND table_name = $table_name;
