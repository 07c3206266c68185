UPDATE vintage SET year_label = $year_label WHERE id = $id AND year_label IS DISTINCT FROM $year_label;
