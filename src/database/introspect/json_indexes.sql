-- The keys of indexes on the relations $1 that are expressions over a `json` or `jsonb` column.
select indrelid as relation,
       pg_get_indexdef(indexrelid, place + 1, false) as expression,
       indpred is null and (relkind = 'p' or not relhassubclass) as has_every_row
from pg_index
join pg_class c on c.oid = indrelid
cross join generate_series(0, indnkeyatts - 1) place
where indrelid = any ($1::oid[]) and indisvalid and indkey[place] = 0 and indexprs::text ~ ':vartype (114|3802) '
order by indexrelid, place
