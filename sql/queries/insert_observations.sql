-- incoming is a data frame with any of the columns of observation.
INSERT INTO observation BY NAME
SELECT $content AS content, *
FROM incoming;
