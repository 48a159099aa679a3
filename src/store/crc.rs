//! The CRC-64/XZ of joined data, from the checksums of its pieces.

/// ECMA-182, reflected: the top bit is the coefficient of x^0.
const POLYNOMIAL: u64 = 0xC96C_5795_D787_0F42;

/// Appending n bytes multiplies the first checksum by x^8n, modulo the polynomial.
pub fn combine_crc64(mut first: u64, second: u64, mut second_size: u64) -> u64 {
    let mut power = 1 << (63 - 8);
    while second_size > 0 {
        if second_size & 1 == 1 {
            first = multiply(first, power);
        }
        power = multiply(power, power);
        second_size >>= 1;
    }
    first ^ second
}

fn multiply(left: u64, mut right: u64) -> u64 {
    let mut product = 0;
    for bit in (0..64).rev() {
        product ^= right * ((left >> bit) & 1);
        right = (right >> 1) ^ (POLYNOMIAL * (right & 1));
    }
    product
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_split_of_the_check_string_gives_the_check_value() {
        let crc = |bytes: &[u8]| {
            let mut digest = crc64fast::Digest::new();
            digest.write(bytes);
            digest.sum64()
        };
        for at in 0..=9 {
            let (first, second) = b"123456789".split_at(at);
            assert_eq!(super::combine_crc64(crc(first), crc(second), second.len() as u64), 11_051_210_869_376_104_954);
        }
    }
}
