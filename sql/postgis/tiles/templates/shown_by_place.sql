-- Under a policy PostgreSQL would scan the table for a key of this type, so the owner finds the row's place.
  CASE WHEN gridsql._tiles_by_place({table_id})
       THEN EXISTS (SELECT FROM ONLY {table} AS z, {place_shows}(z.ctid) WHERE {row_has_tile} OFFSET 0)
       ELSE EXISTS (SELECT FROM {shows}({tile_key}) OFFSET 0) END
