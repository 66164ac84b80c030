-- The manual's examples use pg_trgm. Some builds of PostgreSQL come without it.
create schema extensions;
select 'create extension pg_trgm schema extensions' from pg_available_extensions where name = 'pg_trgm' \gexec
