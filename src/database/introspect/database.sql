-- What holds for the database as a whole.
select current_database()::text as name,
       getdatabaseencoding() not in ('UTF8', 'SQL_ASCII') as is_converted,
       exists (select from pg_trigger where tginitdeferred and not tgisinternal) as has_deferred_triggers,
       (select bool_and(has_function_privilege('public', oid, 'execute'))
        from pg_proc
        where oid <= 16383
          and proname in ('current_database', 'current_setting', 'pg_control_checkpoint', 'pg_current_snapshot',
                          'pg_is_in_recovery', 'pg_postmaster_start_time', 'pg_snapshot_xmax', 'pg_snapshot_xmin',
                          'pg_stat_get_bgwriter_stat_reset_time')) as can_identify_snapshots
