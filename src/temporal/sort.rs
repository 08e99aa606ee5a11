//! Sorting by a small number, such as the place of an event, in linear time.

/// Every key must be below `count`. Items of one key stay in the order given.
pub(crate) fn counting_sort<T: Copy>(
    given: Vec<T>,
    count: usize,
    key: impl Fn(T) -> usize,
) -> Vec<T> {
    let mut ends = vec![0; count + 1];
    given.iter().for_each(|&item| ends[key(item)] += 1);
    for bucket in 0..count {
        ends[bucket + 1] += ends[bucket];
    }
    let mut sorted = given.clone();
    for item in given.into_iter().rev() {
        let end = &mut ends[key(item)];
        *end -= 1;
        sorted[*end] = item;
    }
    sorted
}
