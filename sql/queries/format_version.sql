SELECT max(version) FROM warehouse_format;
