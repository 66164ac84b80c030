-- Whether an insert into the table $1, or a read of it, can run nothing but built-in code that leaves the session alone.
select (relkind = 'r' and not (relhasrules or relrowsecurity or relispartition or relhassubclass)
        and not exists (select from pg_catalog.pg_trigger where tgrelid = c.oid and not tgisinternal)
        -- Columns, defaults, constraints and indexes may use no function, operator or type that is not built in.
        and not exists (
            select
            from (select classid, objid from pg_catalog.pg_depend
                  where refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass and refobjid = c.oid and deptype <> 'n'
                  union
                  select 'pg_catalog.pg_class'::pg_catalog.regclass, c.oid
                  union
                  select 'pg_catalog.pg_class'::pg_catalog.regclass, indexrelid from pg_catalog.pg_index where indrelid = c.oid) own
            join pg_catalog.pg_depend used using (classid, objid)
            where refobjid > 16383
              and refclassid = any ('{pg_catalog.pg_proc, pg_catalog.pg_operator, pg_catalog.pg_opclass, pg_catalog.pg_am,
                                      pg_catalog.pg_type}'::pg_catalog.regclass[]))
        -- Each value is cast from text, and a superuser can put a function behind that cast.
        and not exists (select from pg_catalog.pg_cast
                        where castfunc > 16383 and castsource <= 16383 and casttarget <= 16383)
        -- Some built-in functions change settings or run SQL.
        and not exists (
            select
            from (select adbin from pg_catalog.pg_attrdef where adrelid = c.oid
                  union all
                  select conbin from pg_catalog.pg_constraint where conrelid = c.oid) expression (tree),
                 pg_catalog.regexp_matches(tree::pg_catalog.text, ':funcid (\d+)', 'g') called
            join pg_catalog.pg_proc p on p.oid = called[1]::pg_catalog.oid
            where proname ~ '_to_xml'
               or provolatile = 'v'
                  and proname not in ('clock_timestamp', 'gen_random_uuid', 'nextval', 'random', 'uuidv4', 'uuidv7'))
       )::pg_catalog.text
from pg_catalog.pg_class c
where oid = pg_catalog.to_regclass($1)
