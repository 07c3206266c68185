INSERT INTO warehouse_format VALUES ($version);
