-- The settings $1. The login's value for this database comes first, then its value for every database, and then the
-- value in this transaction, unless that is $2.
select distinct on (name) name, value
from (select split_part(setting, '=', 1), substr(setting, strpos(setting, '=') + 1), (setdatabase = 0)::int
      from pg_db_role_setting, unnest(setconfig) setting
      where setrole = (select oid from pg_roles where rolname = session_user)
        and setdatabase in (0, (select oid from pg_database where datname = current_database()))
      union all
      select name, nullif(current_setting(name), $2), 2 from unnest($1) name) given (name, value, rank)
where name = any ($1) and value is not null
order by name, rank
