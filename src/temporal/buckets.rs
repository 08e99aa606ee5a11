//! Many short lists in one allocation, such as the edges of each node of a graph.

/// Items grouped by a small number, each group in the order given.
pub(crate) struct Buckets<T> {
    items: Vec<T>,
    /// Where each group starts, and where the last ends.
    starts: Vec<u32>,
}

impl<T: Copy> Buckets<T> {
    /// Every key must be below `count`.
    pub(crate) fn new(
        count: usize,
        given: impl IntoIterator<Item = T>,
        key: impl Fn(&T) -> usize,
    ) -> Self {
        let given: Vec<_> = given.into_iter().collect();
        let mut starts = vec![0; count + 1];
        given.iter().for_each(|item| starts[key(item)] += 1);
        for bucket in 0..count {
            starts[bucket + 1] += starts[bucket];
        }
        let mut items = given.clone();
        for item in given.iter().rev() {
            let start = &mut starts[key(item)];
            *start -= 1;
            items[*start as usize] = *item;
        }
        Buckets { items, starts }
    }

    pub(crate) fn all(self) -> Vec<T> {
        self.items
    }
}

impl<T> std::ops::Index<usize> for Buckets<T> {
    type Output = [T];

    fn index(&self, bucket: usize) -> &[T] {
        &self.items[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}
