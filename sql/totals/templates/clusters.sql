-- The index lets in rows from beyond the tile, whose bins are no cluster's. A plain condition would run for each row.
SELECT gridsql._cluster_number(@tile@, key) AS cluster, gridsql._cluster_mean(sum(sum_x), sum(n)) AS lng,
       gridsql._cluster_mean(sum(sum_y), sum(n)) AS lat, CAST(sum(n) AS bigint) AS count@sums@
FROM (@parts@) AS parts
GROUP BY key HAVING CASE WHEN gridsql._is_cluster_bin(key) THEN sum(n) > 0 END ORDER BY 1
