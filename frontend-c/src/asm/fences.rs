//! The fences and hints of x86, Arm, POWER, SPARC and RISC-V. Each is understood on every target.

use espalier_ir::{Fence, Pairs};

use super::template::{Line, number};

const LOADS_FIRST: Pairs = Pairs::LOAD_LOAD.union(Pairs::LOAD_STORE);
const ALL_BUT_STORE_LOAD: Pairs = LOADS_FIRST.union(Pairs::STORE_STORE);

/// What an instruction orders, if it is a fence or does nothing at all.
pub fn meaning(line: &Line) -> Option<Option<Fence>> {
    let operands: Vec<&str> = line.operands.iter().map(String::as_str).collect();
    let pairs = match (line.mnemonic.as_str(), &operands[..]) {
        // The idiom for a full fence: a locked instruction that leaves the top of the stack alone.
        ("add" | "addl" | "addq" | "or" | "orl" | "orq" | "orb", ["$0" | "$0x0", lvalue])
            if line.locked =>
        {
            ["%rsp)", "%esp)"].iter().any(|stack| lvalue.ends_with(stack)).then_some(Pairs::ALL)?
        }
        _ if line.locked => return None,
        ("nop" | "rep nop" | "pause" | "yield" | "isync" | "fence.i" | "sev" | "wfe", [])
        | ("isb", [] | ["sy"])
        | (
            "prefetch" | "prefetchw" | "prefetcht0" | "prefetcht1" | "prefetcht2" | "prefetchnta",
            [_],
        ) => Pairs::NONE,
        // POWER's hints of priority.
        ("or", [a, b, c]) if a == b && b == c && number(a).is_some() => Pairs::NONE,
        ("mfence" | "sync" | "hwsync" | "msync" | "dmb" | "dsb" | "fence", [])
        | ("sync", ["0"]) => Pairs::ALL,
        ("lwsync" | "fence.tso", []) | ("sync", ["1"]) => ALL_BUT_STORE_LOAD,
        ("sfence" | "eieio" | "stbar", []) => Pairs::STORE_STORE,
        ("lfence", []) => Pairs::LOAD_LOAD,
        ("dmb" | "dsb", [option]) => arm(option)?,
        ("membar", [masks]) => {
            masks.split('|').try_fold(Pairs::NONE, |all, mask| Some(all.union(sparc(mask)?)))?
        }
        ("fence", [before, after]) => risc_v(before, after)?,
        _ => return None,
    };
    Some((pairs != Pairs::NONE).then_some(Fence::Exactly(pairs)))
}

fn arm(option: &str) -> Option<Pairs> {
    Some(match option {
        "sy" | "ish" | "osh" => Pairs::ALL,
        "ld" | "ishld" | "oshld" => LOADS_FIRST,
        "st" | "ishst" | "oshst" => Pairs::STORE_STORE,
        // Other processors are outside the non-shareable domain.
        "nsh" | "nshld" | "nshst" => Pairs::NONE,
        _ => return None,
    })
}

fn sparc(mask: &str) -> Option<Pairs> {
    const BITS: [(&str, Pairs); 7] = [
        ("#loadload", Pairs::LOAD_LOAD),
        ("#storeload", Pairs::STORE_LOAD),
        ("#loadstore", Pairs::LOAD_STORE),
        ("#storestore", Pairs::STORE_STORE),
        ("#lookaside", Pairs::NONE),
        ("#memissue", Pairs::ALL),
        ("#sync", Pairs::ALL),
    ];
    let named = BITS.iter().position(|(name, _)| *name == mask).map(|bit| 1 << bit);
    let bits = named.or(number(mask)).filter(|bits| (0..128).contains(bits))?;
    let set = BITS.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
    Some(set.fold(Pairs::NONE, |all, (_, (_, pairs))| all.union(*pairs)))
}

fn risc_v(before: &str, after: &str) -> Option<Pairs> {
    const PAIRS: [(char, char, Pairs); 4] = [
        ('r', 'r', Pairs::LOAD_LOAD),
        ('r', 'w', Pairs::LOAD_STORE),
        ('w', 'r', Pairs::STORE_LOAD),
        ('w', 'w', Pairs::STORE_STORE),
    ];
    let is_set = |set: &str| !set.is_empty() && set.chars().all(|c| "iorw".contains(c));
    let named = PAIRS.into_iter().filter(|(a, b, _)| before.contains(*a) && after.contains(*b));
    (is_set(before) && is_set(after))
        .then(|| named.fold(Pairs::NONE, |all, (.., pairs)| all.union(pairs)))
}
