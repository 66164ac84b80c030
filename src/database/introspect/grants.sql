-- What the current role may do with those of the relations $1 that it can read or insert into.
-- A null stands for all the columns.
with open (oid) as materialized (
    select oid from pg_class
    where oid = any ($1::oid[]) and has_schema_privilege(relnamespace, 'usage') and has_any_column_privilege(oid, 'select, insert')
)
select oid,
       case when has_table_privilege(oid, 'select') is not true then array(
           select attnum from pg_attribute where attrelid = oid and attnum > 0 and has_column_privilege(oid, attnum, 'select') order by 1)
       end as selects,
       case when has_table_privilege(oid, 'insert') is not true then array(
           select attnum from pg_attribute where attrelid = oid and attnum > 0 and has_column_privilege(oid, attnum, 'insert') order by 1)
       end as inserts,
       case when has_table_privilege(oid, 'update') is not true then array(
           select attnum from pg_attribute where attrelid = oid and attnum > 0 and has_column_privilege(oid, attnum, 'update') order by 1)
       end as updates,
       has_table_privilege(oid, 'delete') is true as deletes,
       row_security_active(oid) as is_bound_by_policies
from open
