CASE WHEN t.piece IS NULL THEN true
             WHEN get_bit(t.raster, p.square) = 0 THEN false WHEN get_bit(t.raster, p.square + 1) = 1 THEN true
             WHEN t.frame IS NOT NULL AND (t.frame >> (p.square >> 1 & 31)) & (t.frame >> (32 + (p.square >> 6))) & 1 = 0 THEN false
             ELSE gridsql._tile_piece_holds(t.piece, $1, $2) END
