//! Splits the rows of a batch into statements.

use crate::plan::write::{Batch, Values};
use crate::sql::write as sql;

/// A statement's values are copied twice on their way out.
const CHUNK_BYTES: usize = 512 << 10;
pub const CHUNK_ROWS: usize = 10_000;
const CHUNK_PARAMETERS: usize = 30_000;

pub fn chunks<'a>(columns: &[Values], rows: &'a [usize]) -> Vec<&'a [usize]> {
    // With a parameter for each value, a row also has its number, and a flag for each column at most.
    let max_rows = if sql::fit_arrays(columns) {
        CHUNK_ROWS
    } else {
        CHUNK_PARAMETERS / (2 * columns.len() + 1)
    };
    split(columns, rows, max_rows, CHUNK_BYTES)
}

pub fn insert_chunks<'a>(batch: &Batch, rows: &'a [usize]) -> Vec<&'a [usize]> {
    let columns = batch.given(rows);
    let max_rows =
        if sql::is_uniform(&columns, rows) { usize::MAX } else { CHUNK_PARAMETERS / columns.len() };
    // A row may refer to a later row, which is only allowed within one statement.
    if batch
        .set
        .references_to_itself()
        .any(|pair| pair.near.is_among(columns.iter().map(|it| &it.0)))
    {
        return split(&columns, rows, max_rows, usize::MAX);
    }
    split(&columns, rows, max_rows.min(CHUNK_ROWS), CHUNK_BYTES)
}

/// Puts the two halves of a chunk in its place.
pub fn halve(chunks: &mut Vec<&[usize]>, index: usize) {
    let (first, second) = chunks[index].split_at(chunks[index].len() / 2);
    chunks.splice(index..=index, [first, second]);
}

fn split<'a>(
    columns: &[Values],
    mut rows: &'a [usize],
    max_rows: usize,
    max_bytes: usize,
) -> Vec<&'a [usize]> {
    let size = |row| -> usize {
        columns.iter().map(|it| it.1.get(row).text().map_or(0, str::len) + 4).sum()
    };
    let mut chunks = Vec::new();
    while !rows.is_empty() {
        let (mut count, mut bytes) = (0, 0);
        while count < rows.len().min(max_rows) && bytes < max_bytes {
            bytes += size(rows[count]);
            count += 1;
        }
        chunks.extend(rows.split_off(..count));
    }
    chunks
}
