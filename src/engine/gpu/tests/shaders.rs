//! What can be checked of the shaders without an adapter.

use naga::back::{hlsl, msl};

use super::super::job::Job;
use super::super::kernels::{FIRST_STORE_BINDING, Kernel};
use super::super::pages::Gather;
use super::super::product::ProductParameters;
use super::super::tiling::Store;

fn module(kernel: Kernel) -> (naga::Module, naga::valid::ModuleInfo) {
    kernel.module().unwrap_or_else(|message| panic!("{kernel:?}: {message}"))
}

#[test]
fn every_shader_is_valid_and_translates_to_msl_and_hlsl() {
    for &kernel in Kernel::ALL {
        let (module, info) = module(kernel);
        let options = msl::Options { lang_version: (2, 0), ..Default::default() };
        let (_, translated) =
            msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(translated.entry_point_names[0].is_ok(), "{kernel:?}");

        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let translated =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None);
        assert!(translated.unwrap().entry_point_names[0].is_ok(), "{kernel:?}");
    }
}

#[test]
fn every_shader_file_is_a_kernel() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("shaders");
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| path.is_file()).count(), Kernel::ALL.len());
}

#[test]
fn the_host_and_the_shaders_list_the_same_fields_and_buffers() {
    let twins = [
        (Kernel::Reduce, format!("{:#?}", Job::default())),
        (Kernel::Gather, format!("{:#?}", Gather::default())),
        (Kernel::Product, format!("{:#?}", ProductParameters::default())),
    ];
    for (kernel, printed) in twins {
        let (module, _) = module(kernel);
        let globals = || module.global_variables.iter().map(|(_, variable)| variable);
        let job = globals().find(|variable| variable.name.as_deref() == Some("job")).unwrap();
        let naga::TypeInner::Struct { members, .. } = &module.types[job.ty].inner else { panic!() };
        let fields = printed.lines().filter_map(|line| line.trim().split_once(": "));
        assert_eq!(fields.clone().count(), members.len());
        for ((name, zero), member) in fields.zip(members) {
            let is_float = module.types[member.ty].inner.scalar() == Some(naga::Scalar::F32);
            assert_eq!((Some(name), zero == "0.0,"), (member.name.as_deref(), is_float));
        }
    }

    let (module, _) = module(Kernel::Reduce);
    let mut stores = Vec::new();
    for (_, variable) in module.global_variables.iter() {
        let binding = variable.binding.as_ref().unwrap().binding;
        if let Some(place) = binding.checked_sub(FIRST_STORE_BINDING) {
            stores.push((place as usize, variable.name.as_ref().unwrap().replace('_', "")));
        }
    }
    stores.sort();
    let names = Store::ALL.iter().map(|store| format!("{store:?}").to_lowercase());
    assert_eq!(stores, names.enumerate().collect::<Vec<_>>());
}
