-- A part of the answer, from rows. OFFSET has each unit worked out once.
SELECT @key@ AS key, count(*) AS n@sums@
FROM (SELECT @x@ AS x, @y@ AS y@values@ FROM @source@ WHERE @condition@ OFFSET 0) AS points
GROUP BY 1
