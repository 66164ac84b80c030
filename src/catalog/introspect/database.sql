-- What holds for the database as a whole.
select current_database()::text as name,
       exists (select from pg_trigger where tginitdeferred and not tgisinternal) as has_deferred_triggers
