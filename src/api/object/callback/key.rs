//! The RSA key that signs OSS's upload callbacks.
//!
//! Alibaba advises receivers to cache the public key. The key is therefore derived from the data folder's secret, so
//! that it stays the same when a server with `--data` restarts.

use std::convert::Infallible;

use getrandom::SysRng;
use md5::{Digest, Md5};
use rsa::pkcs8::{EncodePublicKey, LineEnding};
use rsa::rand_core::{TryCryptoRng, TryRng, utils};
use rsa::{Pkcs1v15Sign, PrivateKey};
use tokio::sync::OnceCell;

use crate::engine::WrappingKey;
use crate::model::{Error, Result};

/// The host from which Alibaba tells receivers to accept a key.
pub const ALIBABA_KEY_HOST: &str = "gosspublic.alicdn.com";

const KEY_BITS: usize = 2048;
/// The bytes that PKCS #1 puts before an MD5 digest in a signature (RFC 8017, section 9.2).
const MD5_PREFIX: [u8; 18] =
    [0x30, 0x20, 0x30, 0x0C, 0x06, 0x08, 0x2A, 0x86, 0x48, 0x86, 0xF7, 0x0D, 0x02, 0x05, 0x05, 0x00, 0x04, 0x10];

pub struct CallbackKey {
    seed: WrappingKey,
    /// Generating the key is slow, so that is done on first use.
    key: OnceCell<PrivateKey>,
}

impl CallbackKey {
    pub fn new(seed: WrappingKey) -> Self {
        Self { seed, key: OnceCell::new() }
    }

    async fn private_key(&self) -> Result<&PrivateKey> {
        let generate = async || {
            let mut bytes = SeededBytes { seed: self.seed.clone(), counter: 0 };
            tokio::task::spawn_blocking(move || PrivateKey::new(&mut bytes, KEY_BITS)).await?.map_err(Error::internal)
        };
        self.key.get_or_try_init(generate).await
    }

    pub async fn public_pem(&self) -> Result<String> {
        self.private_key().await?.to_public_key().to_public_key_pem(LineEnding::LF).map_err(Error::internal)
    }

    /// Signs `text` as OSS does, with RSA over its MD5.
    pub(super) async fn sign(&self, text: &str) -> Result<Vec<u8>> {
        let digest = Md5::digest(text);
        let padding = Pkcs1v15Sign { hash_len: Some(digest.len()), prefix: MD5_PREFIX.into() };
        // The random number generator is used for RSA blinding, which protects against timing attacks.
        self.private_key().await?.sign_with_rng(&mut SysRng, padding, &digest).map_err(Error::internal)
    }
}

/// Produces unpredictable bytes that depend only on `seed`. They are the keyed digests of a counter.
struct SeededBytes {
    seed: WrappingKey,
    counter: u64,
}

impl TryRng for SeededBytes {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        for chunk in bytes.chunks_mut(16) {
            self.counter += 1;
            chunk.copy_from_slice(&self.seed.fingerprint(&self.counter.to_be_bytes())[..chunk.len()]);
        }
        Ok(())
    }
}

impl TryCryptoRng for SeededBytes {}
