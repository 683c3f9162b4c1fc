//! Scalars at fixed offsets, in pages that copies share.

use std::ops::Range;
use std::rc::Rc;

use espalier_domains::Value;
use espalier_ir::Ty;
use smallvec::SmallVec;

use super::Positions;

/// How many bytes the cells of one page can start in. A store copies one page, and a branch a
/// pointer to each.
const PAGE: u64 = 128;
const WIDEST: u64 = Ty::unsigned(128).bytes();

/// A scalar at one position.
pub type Cell = (Positions, Value);

/// Cells that do not overlap. Pages ascend by number and are not empty; their cells ascend too.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cells(SmallVec<[(u64, Rc<Vec<Cell>>); 1]>);

impl Cells {
    pub fn iter(&self) -> impl Iterator<Item = &Cell> {
        self.0.iter().flat_map(|(_, page)| page.iter())
    }

    fn page(&self, number: u64) -> Result<usize, usize> {
        self.0.binary_search_by_key(&number, |page| page.0)
    }

    /// The cells that reach into `range`, ascending.
    pub fn touching(&self, range: Range<u64>) -> impl Iterator<Item = &Cell> + Clone {
        let first = self.page(range.start.saturating_sub(WIDEST) / PAGE).unwrap_or_else(|at| at);
        let cells = self.0[first..].iter().flat_map(move |(_, page)| {
            &page[page.partition_point(|(at, _)| at.hull().end <= range.start)..]
        });
        cells.take_while(move |(at, _)| at.first < range.end)
    }

    /// The cells of the pages that are not shared with `other`.
    pub fn unshared<'a>(&'a self, other: &'a Cells) -> impl Iterator<Item = &'a Cell> {
        let shared = |(number, page): &(u64, Rc<_>)| {
            other.page(*number).is_ok_and(|index| Rc::ptr_eq(page, &other.0[index].1))
        };
        self.0.iter().filter(move |page| !shared(page)).flat_map(|(_, page)| page.iter())
    }

    /// Adds a cell in place of any that starts where it does. No other may overlap it.
    pub fn insert(&mut self, cell: Cell) {
        let number = cell.0.first / PAGE;
        match self.page(number) {
            Ok(index) => {
                let page = Rc::make_mut(&mut self.0[index].1);
                match page.binary_search_by_key(&cell.0.first, |(at, _)| at.first) {
                    Ok(index) => page[index] = cell,
                    Err(index) => page.insert(index, cell),
                }
            }
            Err(index) => self.0.insert(index, (number, Rc::new(vec![cell]))),
        }
    }

    /// Removes the cells that reach into `range`.
    pub fn remove(&mut self, range: &Range<u64>) {
        let touches = |(at, _): &Cell| at.first < range.end && range.start < at.hull().end;
        let pages = range.start.saturating_sub(WIDEST) / PAGE..=range.end / PAGE;
        self.0.retain(|(number, page)| {
            if pages.contains(number) && page.iter().any(touches) {
                Rc::make_mut(page).retain(|cell| !touches(cell));
            }
            !page.is_empty()
        });
    }
}
