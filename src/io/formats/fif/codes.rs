//! The numbers by which FIF names its blocks and tags.

pub(crate) mod block {
    pub const MEAS_INFO: i32 = 101;
    pub const RAW_DATA: i32 = 102;
    pub const EVOKED: i32 = 104;
    pub const CONTINUOUS_DATA: i32 = 112;
    pub const CH_INFO: i32 = 113;
    pub const REFERENCE: i32 = 118;
    pub const SHIELDED_DATA: i32 = 119;
    pub const OLD_EPOCHS: i32 = 122;
    pub const PROJ_ITEM: i32 = 314;
    pub const FORWARD: i32 = 352;
    pub const COVARIANCE: i32 = 355;
    pub const INVERSE: i32 = 356;
    pub const BAD_CHANNELS: i32 = 359;
    pub const EVENTS: i32 = 361;
    pub const EPOCHS: i32 = 373;
    pub const ICA: i32 = 374;
    pub const ANNOTATIONS: i32 = 3810;
    pub const METADATA: i32 = 3811;
}

pub(crate) mod tag {
    pub const REF_ROLE: i32 = 115;
    pub const REF_FILE_NUMBER: i32 = 117;
    pub const REF_FILE_NAME: i32 = 118;
    pub const SFREQ: i32 = 201;
    pub const CH_INFO: i32 = 203;
    pub const MEAS_DATE: i32 = 204;
    pub const DESCRIPTION: i32 = 206;
    pub const FIRST_SAMPLE: i32 = 208;
    pub const COORD_TRANS: i32 = 222;
    pub const CH_LONG_NAME: i32 = 258;
    pub const DATA_BUFFER: i32 = 300;
    pub const DATA_SKIP: i32 = 301;
    pub const EPOCH: i32 = 302;
    pub const PROJ_VECTORS: i32 = 3415;
    pub const PROJ_NAME_LIST: i32 = 3417;
    pub const NAME_LIST: i32 = 3507;
    pub const EVENT_LIST: i32 = 3561;
    pub const ANNOTATION_STARTS: i32 = 3568;
    pub const ANNOTATION_ENDS: i32 = 3569;
    pub const SELECTION: i32 = 3800;
    pub const DROP_LOG: i32 = 3801;
}
