SELECT * EXCLUDE (content, position)
FROM observation
WHERE content = $content
ORDER BY position;
