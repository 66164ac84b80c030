-- What ALTER ROLE … SET has given the roles $1. A setting for this database beats one for all databases.
-- Left out are the settings that would change who the caller is, what a name means, or how the
-- gateway reads an answer.
select distinct on (r.rolname, lower(entry.name))
       r.rolname::text as role,
       entry.name,
       own.setting,
       format('SET LOCAL %I = %L', entry.name, substr(own.setting, length(entry.name) + 2)) as command,
       coalesce(known.context, case when entry.name like '%.%' then 'user' else 'superuser' end) as context
from pg_db_role_setting s
join pg_roles r on r.oid = s.setrole
cross join unnest(s.setconfig) own (setting)
cross join split_part(own.setting, '=', 1) entry (name)
left join pg_settings known on lower(known.name) = lower(entry.name)
where r.rolname::text = any ($1::text[])
  and s.setdatabase in (0, (select oid from pg_database where datname = current_database()))
  and lower(entry.name) !~ '^((request|response|rowgate)\.|transaction_(isolation|read_only|deferrable)$)'
  and lower(entry.name) not in ('role', 'session_authorization', 'search_path', 'client_encoding', 'client_min_messages',
                                'temp_buffers', 'temp_tablespaces', 'local_preload_libraries', 'session_preload_libraries')
order by r.rolname, lower(entry.name), s.setdatabase desc
