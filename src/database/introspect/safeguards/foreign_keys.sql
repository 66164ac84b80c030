-- The foreign keys of the tables $1.
select conrelid as relation,
       conname::text as name,
       confrelid as parent,
       confdeltype = 'c' as cascades,
       substring(pg_get_constraintdef(oid) from '\)((?: MATCH| ON| DEFERRABLE).*?)(?: NOT VALID)?$') as options,
       array(select attname::text from unnest(conkey) with ordinality k (number, place)
             join pg_attribute on (attrelid, attnum) = (conrelid, number) order by place) as columns,
       array(select attname::text from unnest(confkey) with ordinality k (number, place)
             join pg_attribute on (attrelid, attnum) = (confrelid, number) order by place) as parent_columns
from pg_constraint
where conrelid = any ($1::oid[]) and contype = 'f' and conparentid = 0
order by conname
