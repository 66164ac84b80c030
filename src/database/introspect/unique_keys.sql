-- Column lists that are unique over the whole of a relation in $1, the best key first.
select i.indrelid as relation,
       array(select a.attname::text
             from unnest(i.indkey[0:i.indnkeyatts - 1]) with ordinality k (attnum, position)
             join pg_attribute a on (a.attrelid, a.attnum) = (i.indrelid, k.attnum)
             order by k.position) as columns
from pg_index i
join pg_class c on c.oid = i.indexrelid
where i.indrelid = any ($1::oid[])
  and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
order by i.indrelid, i.indisprimary desc, i.indnkeyatts, c.relname
