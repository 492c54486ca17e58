SELECT gridsql.beidou_from_key(key) COLLATE "C" AS code, CAST(sum(n) AS bigint) AS count@sums@
FROM (@parts@) AS parts
GROUP BY key HAVING sum(n) > 0 ORDER BY key
