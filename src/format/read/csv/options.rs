//! What a request says of its file, where the file itself could be read in two ways.

#[derive(Clone, Debug, Default)]
pub struct FileOptions {
    pub date_order: Option<DateOrder>,
    pub decimal_mark: Option<DecimalMark>,
    /// Names in the header, each with the property that it stands for.
    pub mapped: Vec<(String, String)>,
    /// The names in the header whose columns are left out.
    pub ignored: Vec<String>,
    /// Text that means null in any column.
    pub null_texts: Vec<String>,
    /// An apostrophe before a formula is part of the text, and not the guard that an export adds.
    pub keeps_formula_guards: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Comma,
    Point,
}
