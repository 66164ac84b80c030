-- The unique indexes of those relations in $1 that have an index that is not plain. An index is plain if two rows
-- conflict just when its columns are equal. To deparse an expression would take a lock, so the columns are read
-- from the stored trees.
with index as (
    select i.indexrelid as oid, i.indrelid as relation, key.numbers as key_numbers,
           key.numbers || array(select found[1]::int2 from regexp_matches(i.indpred::text, ':varattno (\d+)', 'g') found) as read_numbers,
           i.indpred is null and i.indexprs is null
               -- PostgreSQL 14 has no such column.
               and to_jsonb(i) -> 'indnullsnotdistinct' is distinct from 'true'
               and not exists (
                   select
                   from generate_series(0, i.indnkeyatts - 1) place
                   join pg_attribute a on (a.attrelid, a.attnum) = (i.indrelid, i.indkey[place])
                   left join pg_collation l on l.oid = i.indcollation[place]
                   where a.attgenerated <> '' or l.oid <> a.attcollation and not l.collisdeterministic
               ) as is_plain
    from pg_index i
    cross join lateral (
        select array_remove(i.indkey[0:i.indnkeyatts - 1], 0::int2)
               || array(select found[1]::int2 from regexp_matches(i.indexprs::text, ':varattno (\d+)', 'g') found)
    ) key (numbers)
    where i.indrelid = any ($1::oid[]) and i.indisunique and i.indisvalid
)
select oid, relation, is_plain,
       array(select attname::text from pg_attribute where attrelid = relation and attnum = any (key_numbers) order by attnum) as columns,
       array(select attname::text
             from pg_attribute
             where attrelid = relation
               and (attnum = any (read_numbers) or attnum in (
                   select found[1]::int2
                   from pg_attrdef, regexp_matches(adbin::text, ':varattno (\d+)', 'g') found
                   where adrelid = relation and adnum = any (read_numbers)))
             order by attnum) as inputs
from index
-- The number 0 stands for the whole row.
where 0 <> all (read_numbers) and relation in (select relation from index where not is_plain)
order by relation, oid
