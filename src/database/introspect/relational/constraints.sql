-- The primary keys of the relations $1, and the foreign keys between them.
select k.conname::text as name,
       k.conrelid as child,
       k.confrelid as parent,
       array(select a.attname::text
             from unnest(k.conkey) with ordinality c (attnum, position)
             join pg_attribute a on (a.attrelid, a.attnum) = (k.conrelid, c.attnum)
             order by c.position) as child_columns,
       array(select a.attname::text
             from unnest(k.confkey) with ordinality c (attnum, position)
             join pg_attribute a on (a.attrelid, a.attnum) = (k.confrelid, c.attnum)
             order by c.position) as parent_columns,
       exists (select from pg_constraint u
               where u.conrelid = k.conrelid and u.contype in ('p', 'u') and u.conkey @> k.conkey and u.conkey <@ k.conkey) as is_unique
from pg_constraint k
join pg_index i on i.indexrelid = k.conindid
where k.conrelid = any ($1::oid[])
  and (k.contype = 'p' or k.contype = 'f' and k.conparentid = 0 and k.confrelid = any ($1::oid[]) and not i.indisexclusion)
order by k.conrelid, k.conname
